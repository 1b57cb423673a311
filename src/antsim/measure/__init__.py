"""From samples to means, error bars, and doubts about them."""
