"""The commands. Each reads its arguments, and calls the public function of the same name."""
