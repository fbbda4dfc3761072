from benchmarks.wind import measured, speed
from sizing.compiled import compile_kernels

compile_kernels()
speed.main()
measured.main()
