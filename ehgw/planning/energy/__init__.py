"""Each mote's harvest, learnt from its reports, and the pace of spending that it allows."""
