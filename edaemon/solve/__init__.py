"""From a fleet and a demand to the optimal dispatch and its proof."""
