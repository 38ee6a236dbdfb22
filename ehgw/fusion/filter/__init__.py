"""The Kalman filter: its model of motion, its updates and its stored state."""
