from benchmark_core._cli.main import main

main()
