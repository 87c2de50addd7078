"""Arrays in, arrays out: normal equations, convolution and solvers."""
