"""queuecheck measured against itself: how often its verdicts are wrong, and what it catches.

`queuecheck calibrate` runs `campaign`. That counts wrong verdicts (`rates`) on fixed questions with
known answers (`regimes`), and tries a catalogue of planted mistakes (`faults`). `queuecheck stress`
runs the package `stress`, which draws its questions at random. The two share `measurement`,
`offsets` and `pages`.
"""
