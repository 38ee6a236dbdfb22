"""Notices readings and sensors that cannot be right."""
