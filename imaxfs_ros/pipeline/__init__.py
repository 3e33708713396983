"""The path from frames to results that the node, the bag tool and the demo share."""
