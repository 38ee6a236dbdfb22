"""ss-eh-plus: motes chosen by the information they add, against what their energy is worth later."""
