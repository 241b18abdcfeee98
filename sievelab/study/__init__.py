"""From a study's config to a validated plan, and one replicate as a pure function."""
