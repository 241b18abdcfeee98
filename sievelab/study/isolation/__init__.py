"""Keeping the parts of a study apart: what one changes, no other part or replicate sees."""
