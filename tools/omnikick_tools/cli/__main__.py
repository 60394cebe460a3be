from omnikick_tools.cli import main

main()
