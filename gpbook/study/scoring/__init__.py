"""From records to gaps and areas, the authors' results, and the scorecard."""
