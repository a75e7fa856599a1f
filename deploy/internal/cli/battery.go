package cli

import "github.com/spf13/cobra"

func batteryCommand() *cobra.Command { return &cobra.Command{Use: "battery"} }
