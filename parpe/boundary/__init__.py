"""The conditions at the sides. Where their data come from is no concern of theirs."""
