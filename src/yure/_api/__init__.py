"""The public function behind each command: files and options in, a result out."""
