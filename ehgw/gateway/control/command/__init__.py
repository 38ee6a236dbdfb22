"""The paper's control: in each slot the gateway commands at most K motes, and waits for their samples."""
