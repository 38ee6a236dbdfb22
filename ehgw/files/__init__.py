"""Users' files, validated at the edge: configurations, models, problems and histories."""
