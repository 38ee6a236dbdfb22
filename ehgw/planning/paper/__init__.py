"""The paper's strategies: SS, SS-EH and JSS-EH, offline and over a sliding window."""
