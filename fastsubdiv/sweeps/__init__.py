"""Many masks: batches, grids, ranges, storage and executors."""
