from matchbench.harness.cli import main

raise SystemExit(main())
