from benchmarks.wind import measured, speed
from sizing.core.compiled import compile_kernels

compile_kernels()
speed.main()
measured.main()
