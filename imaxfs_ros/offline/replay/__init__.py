"""From a bag to results, by the steps that the node takes."""
