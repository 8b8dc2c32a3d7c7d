from memoryui.cli import main

main()
