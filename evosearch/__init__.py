"""Evolutionary architecture search for transfer learning on biosignals."""
