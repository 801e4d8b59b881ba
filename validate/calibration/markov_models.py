"""The models of the regimes that try the jump-chain engine, in text form."""


def _model(start: str, *moves: str) -> str:
    """Return the text of a model. Each of `moves` holds the arguments of one `Move`."""
    return f"MarkovModel({start}, [{', '.join(f'Move({move})' for move in moves)}])"


_ARRIVAL = '"n += 1", rate=0.5'
_SERVICE = '"n -= 1", rate=1, when="n > 0"'

M_M_1 = _model('{"n": 0}', _ARRIVAL, _SERVICE)
RETRIAL = _model(
    '{"orbit": 0, "on": 0}',
    '"on = 1", rate=0.6, when="on == 0"',
    '"orbit += 1", rate=0.6, when="on == 1"',
    '"orbit -= 1; on = 1", rate="0.5 * orbit", when="on == 0"',
    '"on = 0", rate=1, when="on == 1"',
)
MODULATED = _model(
    '{"n": 0, "burst": 0}',
    '"n += 1", rate="0.5 if burst == 1 else 0.1"',
    _SERVICE,
    '"burst = 1", rate=0.05, when="burst == 0"',
    '"burst = 0", rate=0.5, when="burst == 1"',
)
CATASTROPHES = _model('{"n": 0}', '"n += 1", rate=3', '"n -= 1", rate="n"', '"n = 0", rate=0.2')
SLOTTED = _model(
    '{"n": 0}',
    '"n += 1", probability="0.3 if n == 0 else 0.15"',
    '"n -= 1", probability=0.35, when="n > 0"',
)
# The queue drains below 7 customers and fills above, so it stays long at each end.
TWO_WELLS = _model('{"n": 0}', '"n += 1", rate="0.5 if n < 7 else 2", when="n < 13"', _SERVICE)
# The server breaks down about once in 4,000 moves, which adds a tenth to the mean queue.
RARE_BREAKDOWN = _model(
    '{"n": 0, "up": 1}',
    _ARRIVAL,
    '"n -= 1", rate=1, when="n > 0 and up == 1"',
    '"up = 0", rate=2.5e-4, when="up == 1"',
    '"up = 1", rate=0.05, when="up == 0"',
)
