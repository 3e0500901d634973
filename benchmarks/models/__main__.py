from benchmarks.models import cases
from benchmarks.models.runner import main

main(cases())
