"""From samples to readings with error bars, and from a history to a model."""
