description: No cluster. Replicates run in this process, where breakpoint() works
_target_: sievelab.engine.clusters.inline.Inline
debug: false  # enter the debugger at the first failure
