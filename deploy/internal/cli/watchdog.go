package cli

import "github.com/spf13/cobra"

func watchdogCommand() *cobra.Command { return &cobra.Command{Use: "watchdog"} }
