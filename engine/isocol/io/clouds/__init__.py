"""Point clouds in LAS and LAZ."""
