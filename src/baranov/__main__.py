from baranov.cli import main

main()
