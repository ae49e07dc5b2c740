# Temporal's dynamic settings. On one node, partitions of a task queue only add hops.
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1
# Organisations take turns in a task queue's backlog.
matching.enableFairness:
  - value: true
# When thousands of timers fire at one midnight, few workers leave the database free for a run that somebody waits for.
history.timerProcessorSchedulerWorkerCount:
  - value: 4
history.visibilityProcessorSchedulerWorkerCount:
  - value: 2
history.shardIOConcurrency:
  - value: 4
