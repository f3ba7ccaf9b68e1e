"""Questions, answered from run sets and columns. Nothing here rebuilds a run."""
