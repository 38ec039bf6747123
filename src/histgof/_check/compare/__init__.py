"""Find the facts about an object and its counterpart. No status is given here."""
