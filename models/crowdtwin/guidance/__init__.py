"""From a warning to advice: candidate plans, safety rules, trials and offers."""
