"""Motes that time themselves: by a rule, by an interval that the gateway sets, or by their own."""
