"""The linear system of the interior projector: its assembly and its factorisations."""
