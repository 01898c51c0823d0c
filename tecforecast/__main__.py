from tecforecast.cli import main

main()
