package cli

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	lmkv1 "github.com/initkit/initkit/proto/lmk/v1"
)

func lmkCommand() *cobra.Command {
	var asJSON, follow bool
	type show func(context.Context, *lmkv1.Client, io.Writer, bool) error
	call := func(show show) func(*cobra.Command, []string) error {
		return func(cmd *cobra.Command, _ []string) error {
			if follow {
				return followKills(cmd.Context(), cmd.OutOrStdout(), asJSON)
			}
			return callDaemon(cmd.Context(), lmkv1.Socket, lmkv1.Dial, func(ctx context.Context, client *lmkv1.Client) error {
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				if err := show(ctx, client, table, asJSON); err != nil {
					return err
				}
				return table.Flush()
			})
		}
	}
	cmd := &cobra.Command{
		Use: "lmk", Short: "Show how memory stands, and how the low-memory killer watches it",
		Example: "  initkit lmk\n  initkit lmk processes\n  initkit lmk kills --follow",
		Args:    cobra.NoArgs, RunE: call(showLmkStatus),
	}
	cmd.PersistentFlags().BoolVar(&asJSON, "json", false, "print the API's answer as JSON")
	kills := &cobra.Command{Use: "kills", Short: "Show the recent kills, and why each was made", Args: cobra.NoArgs, RunE: call(showKills)}
	kills.Example = "  initkit lmk kills\n  initkit lmk kills --follow --json"
	kills.Flags().BoolVarP(&follow, "follow", "f", false, "go on to show each new kill")
	cmd.AddCommand(kills, &cobra.Command{
		Use: "processes", Short: "Show the registered processes, the highest score first", Args: cobra.NoArgs, RunE: call(showRegistrations),
		Example: "  initkit lmk processes",
	})
	return cmd
}

func mebibytes(kb int64) string { return fmt.Sprintf("%.1f MiB", float64(kb)/1024) }

func describeMemory(m *lmkv1.Memory) string {
	swap := "no swap"
	if m.GetSwapTotalKb() > 0 {
		swap = mebibytes(m.GetSwapFreeKb()) + " of " + mebibytes(m.GetSwapTotalKb()) + " swap free"
	}
	return fmt.Sprintf("%s of %s available, %s free, %s file cache, %s, stalled %d%%", mebibytes(m.GetAvailableKb()),
		mebibytes(m.GetTotalKb()), mebibytes(m.GetFreeKb()), mebibytes(m.GetFileKb()), swap, m.GetFullStallPercent())
}

func showLmkStatus(ctx context.Context, client *lmkv1.Client, table io.Writer, asJSON bool) error {
	s, err := client.GetStatus(ctx, &lmkv1.GetStatusRequest{})
	if err != nil {
		return err
	}
	if asJSON {
		return printJSON(table, s)
	}
	kills, err := client.GetKillCount(ctx, &lmkv1.GetKillCountRequest{})
	if err != nil {
		return err
	}
	victims := "registered processes"
	if s.GetAllProcesses() {
		victims = "all processes"
	}
	if s.GetDryRun() {
		victims += ", only reported (dry run)"
	}
	if s.GetMemory() != nil {
		row(table, "memory:", describeMemory(s.GetMemory()))
	}
	row(table, "monitor:", word(s.GetMonitor(), "MONITOR_"))
	row(table, "strategy:", word(s.GetStrategy(), "STRATEGY_"))
	var levels []string
	for _, level := range s.GetLevels() {
		levels = append(levels, fmt.Sprintf("%d under %s", level.GetScore(), mebibytes(level.GetMinFreeKb())))
	}
	if levels != nil {
		row(table, "levels:", strings.Join(levels, ", "))
	}
	row(table, "victims:", victims)
	row(table, "locked:", strconv.FormatBool(s.GetLocked()))
	row(table, "kills:", strconv.Itoa(int(kills.GetCount())))
	row(table, "looks:", fmt.Sprintf("%d; %d found a stall but ample memory, %d a shortage but no victim", s.GetLooks(), s.GetSpared(), s.GetUnanswered()))
	row(table, "faults:", fmt.Sprintf("%d in packets, %d in files and signals", s.GetBadPackets(), s.GetFaults()))
	return nil
}

func showRegistrations(ctx context.Context, client *lmkv1.Client, table io.Writer, asJSON bool) error {
	list, err := client.ListProcesses(ctx, &lmkv1.ListProcessesRequest{})
	switch {
	case err != nil:
		return err
	case asJSON:
		return printJSON(table, list)
	case len(list.GetRegistrations()) == 0:
		row(table, "No process is registered. Give a service an oom_score_adjust.")
		return nil
	}
	row(table, "SCORE", "PID", "UID", "RSS", "SWAP", "KIND", "NAME")
	for _, r := range list.GetRegistrations() {
		p, kind := r.GetProcess(), "app"
		if r.GetProtected() {
			kind = "protected"
		} else if r.GetService() {
			kind = "service"
		}
		row(table, fmt.Sprint(p.GetScore()), fmt.Sprint(p.GetPid()), fmt.Sprint(p.GetUid()),
			mebibytes(p.GetRssKb()), mebibytes(p.GetSwapKb()), kind, p.GetName())
	}
	return nil
}

func showKills(ctx context.Context, client *lmkv1.Client, out io.Writer, asJSON bool) error {
	list, err := client.ListKills(ctx, &lmkv1.ListKillsRequest{})
	switch {
	case err != nil:
		return err
	case asJSON:
		return printJSON(out, list)
	case len(list.GetKills()) == 0:
		row(out, "Nothing has been killed.")
	}
	for _, k := range list.GetKills() {
		printKill(out, k)
	}
	return nil
}

// followKills shows the history and then each new kill, once, across restarts of lmkd.
func followKills(ctx context.Context, out io.Writer, asJSON bool) error {
	var after uint64
	return followDaemon(ctx, lmkv1.Socket, lmkv1.Dial, func(ctx context.Context, client *lmkv1.Client) error {
		stream, err := client.WatchKills(ctx, &lmkv1.WatchKillsRequest{AfterSequence: new(after)})
		for err == nil {
			var reply *lmkv1.WatchKillsResponse
			if reply, err = stream.Recv(); err != nil {
				break
			}
			if after = reply.GetKill().GetSequence(); asJSON {
				err = printJSON(out, reply)
			} else {
				printKill(out, reply.GetKill())
			}
		}
		return err
	})
}

func printKill(out io.Writer, k *lmkv1.Kill) {
	v, verb := k.GetVictim(), "killed"
	if k.GetDryRun() {
		verb = "would have killed"
	}
	row(out, fmt.Sprintf("%d. at %v, %s %s (pid %d, uid %d, score %d) for %s and %s of swap", k.GetSequence(),
		k.GetTime().AsDuration().Round(time.Millisecond), verb, v.GetName(), v.GetPid(), v.GetUid(), v.GetScore(),
		mebibytes(v.GetRssKb()), mebibytes(v.GetSwapKb())))
	row(out, fmt.Sprintf("   why: %s, which allows scores from %d", k.GetExplanation(), k.GetLowestScore()))
	row(out, fmt.Sprintf("   then: %s, thrashing %d%%", describeMemory(k.GetMemory()), k.GetThrashingPercent()))
}
