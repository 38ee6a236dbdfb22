"""The emulated site: a field, a harvest, motes and their radio. Like the gateway's core, it reads no clock.

Its times are the site's seconds since the first slot began, however much a rehearsal is sped up.
"""
