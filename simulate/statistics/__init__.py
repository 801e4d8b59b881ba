"""From simulated values to confidence intervals, for any model.

An engine is a `Source`. It scores its path into a `Tally`, which holds sums over a few hundred
independent batches. A `Reading` turns the tally into intervals for one kind of quantity, and widens
them by an allowance for what the run is too short to have seen.

| File | Holds |
|---|---|
| `source` | What an engine must offer, and what it may say about its model |
| `batches`, `scores`, `tally` | How a path is cut into batches, scored and stored |
| `ratio` | The interval for a ratio of sums over batches, on which all the others rest |
| `reading`, `means`, `quantile`, `density` | The intervals for each kind of quantity |
| `extremes`, `mixing`, `hazards`, `allowances` | What a run may have missed, and its effect |
| `path_values` | A quantity along one given path, with no interval |
"""
