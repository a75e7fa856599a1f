package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/layout"
	logv1 "github.com/initkit/initkit/proto/log/v1"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
)

const (
	// statusLines is how many lines "initkit status SERVICE" shows.
	statusLines = 10
	// statusWait is how long it waits for them. It must answer even when logd does not.
	statusWait = 3 * time.Second
)

func logsCommand() *cobra.Command {
	var asJSON, stats bool
	request := new(logv1.ReadRequest)
	cmd := &cobra.Command{
		Use:     "logs [SERVICE]",
		Short:   "Show the log, or what one service has printed",
		Example: "  initkit logs\n  initkit logs camera -f\n  initkit logs --previous-boot -n 50",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Tag = strings.Join(args, "")
			_, onDevice := os.Stat(supervisorv1.Socket)
			if _, err := os.Stat(layout.BinDir + "/logd"); err != nil && onDevice == nil {
				return errors.New(`this device has no logd, so all output is on the console; add it with "--with logd"`)
			}
			if stats {
				return callDaemon(cmd.Context(), logv1.Socket, logv1.Dial, func(ctx context.Context, client *logv1.Client) error {
					return showLogStats(ctx, client, cmd.OutOrStdout(), request.GetTag(), asJSON)
				})
			}
			onlyNew := cmd.Flags().Changed("lines") && request.GetTail() == 0
			return showLogs(cmd.Context(), request, onlyNew, bufio.NewWriter(cmd.OutOrStdout()), asJSON)
		},
	}
	cmd.ValidArgsFunction = completeFirst(serviceNames)
	cmd.Flags().BoolVarP(&request.Follow, "follow", "f", false, "go on with new entries")
	cmd.Flags().Uint32VarP(&request.Tail, "lines", "n", 0, "begin with the last `N` entries, or with none for 0")
	cmd.Flags().BoolVar(&request.PreviousBoot, "previous-boot", false, "read the previous boot's log from its files")
	cmd.Flags().BoolVar(&stats, "stats", false, "show who fills the buffers, and what was dropped")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print each entry as JSON, on a line of its own")
	return cmd
}

func showLogs(ctx context.Context, request *logv1.ReadRequest, onlyNew bool, out *bufio.Writer, asJSON bool) error {
	whole := request.GetTag() != "" && request.GetTail() == 0 && !onlyNew && !request.GetPreviousBoot()
	// A logd that is stuck, or has yet to listen, is told from a quiet log by this call, which has a time limit.
	err := callDaemon(ctx, logv1.Socket, logv1.Dial, func(ctx context.Context, client *logv1.Client) error {
		usage, err := client.GetStatus(ctx, &logv1.GetStatusRequest{})
		for _, s := range usage.GetSources() {
			if lost := s.GetPruned() + s.GetDropped(); whole && s.GetTag() == request.GetTag() && lost > 0 {
				Complain(fmt.Sprintf("%d entries of %s were dropped for lack of room", lost, s.GetTag()))
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	if onlyNew || request.GetTag() != "" && !request.GetPreviousBoot() {
		if err := lookBack(ctx, request, onlyNew); err != nil || onlyNew && !request.GetFollow() {
			return err
		}
	}
	return followDaemon(ctx, logv1.Socket, logv1.Dial, func(ctx context.Context, client *logv1.Client) error {
		return readLog(ctx, client, request, func(run *logv1.ReadResponse) error {
			if run.GetMissed() > 0 {
				Complain(fmt.Sprintf("%d entries were dropped before they could be shown", run.GetMissed()))
			}
			for _, e := range run.GetEntries() {
				printEntry(out, e, asJSON)
				request.AfterSequence, request.Tail = e.GetSequence(), 0 // For the next logd, if this one dies.
			}
			return out.Flush()
		})
	})
}

// lookBack finds the last entry that there is already, and with onlyNew moves the request past it.
// None at all may mean a misspelled name. That only warns a follower, since any program may yet use the tag.
func lookBack(ctx context.Context, request *logv1.ReadRequest, onlyNew bool) error {
	var last uint64
	err := callDaemon(ctx, logv1.Socket, logv1.Dial, func(ctx context.Context, client *logv1.Client) error {
		probe := &logv1.ReadRequest{Tag: request.GetTag(), PreviousBoot: request.GetPreviousBoot(), Tail: 1}
		return readLog(ctx, client, probe, func(run *logv1.ReadResponse) error {
			for _, e := range run.GetEntries() {
				last = e.GetSequence()
			}
			return nil
		})
	})
	if onlyNew {
		request.AfterSequence = last
	}
	if err != nil || last > 0 || request.GetTag() == "" || request.GetPreviousBoot() {
		return err
	}
	err = callSupervisor(ctx, func(ctx context.Context, client *supervisorv1.Client) error {
		_, err := client.GetService(ctx, &supervisorv1.GetServiceRequest{Name: request.GetTag()})
		return err
	})
	if err != nil && request.GetFollow() {
		Complain(fmt.Sprintf("%v; waiting for entries with that tag", err))
		return nil
	}
	return err
}

func readLog(ctx context.Context, client *logv1.Client, request *logv1.ReadRequest, each func(*logv1.ReadResponse) error) error {
	stream, err := client.Read(ctx, request)
	for err == nil {
		var run *logv1.ReadResponse
		if run, err = stream.Recv(); err == nil {
			err = each(run)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func printEntry(out io.Writer, e *logv1.Entry, asJSON bool) {
	if asJSON {
		_ = printJSONLine(out, e) // It has just been decoded, and Flush reports a failed write.
		return
	}
	// Anyone may write with any tag, so an entry that is only a user's word says so.
	writer := fmt.Sprint(e.GetPid())
	if !e.GetCaptured() && e.GetUid() != 0 {
		writer += fmt.Sprintf(", uid %d", e.GetUid())
	}
	letter := "?"
	if e.GetPriority() != logv1.Priority_PRIORITY_UNSPECIFIED {
		letter = strings.ToUpper(word(e.GetPriority(), "PRIORITY_")[:1])
	}
	when := e.GetTime().AsTime().Local().Format("01-02 15:04:05.000")
	tag, message := exactText(e)
	tag = strings.ReplaceAll(console.Escape(tag), "[", `\x5b`)
	for line := range strings.SplitSeq(strings.TrimSuffix(message, "\n"), "\n") {
		fmt.Fprintf(out, "%s %s %s[%s]: %s\n", when, letter, tag, writer, console.EscapeKeepingTabs(line))
	}
}

// exactText returns what was written, even if it is not UTF-8.
func exactText(e *logv1.Entry) (tag, message string) {
	binary := []logv1.Buffer{logv1.Buffer_BUFFER_EVENTS, logv1.Buffer_BUFFER_STATS, logv1.Buffer_BUFFER_SECURITY}
	if payload := string(e.GetPayload()); payload != "" && !slices.Contains(binary, e.GetBuffer()) {
		if tag, message, ok := strings.Cut(payload[1:], "\x00"); ok { // The first byte is the priority.
			return tag, strings.TrimRight(message, "\x00")
		}
	}
	return e.GetTag(), e.GetMessage()
}

func showLogStats(ctx context.Context, client *logv1.Client, out io.Writer, tag string, asJSON bool) error {
	usage, err := client.GetStatus(ctx, &logv1.GetStatusRequest{})
	if err != nil {
		return err
	}
	usage.Sources = slices.DeleteFunc(usage.GetSources(), func(s *logv1.Source) bool { return tag != "" && s.GetTag() != tag })
	if asJSON {
		return printJSON(out, usage)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row(table, "BUFFER", "UID", "BYTES", "PRUNED", "DROPPED", "TAG")
	for _, s := range usage.GetSources() {
		row(table, word(s.GetBuffer(), "BUFFER_"), fmt.Sprint(s.GetUid()), fmt.Sprint(s.GetUsedBytes()), fmt.Sprint(s.GetPruned()), fmt.Sprint(s.GetDropped()), s.GetTag())
	}
	return table.Flush()
}

// lastLines returns what a service has last printed, if logd has any. A nil since stands for the whole boot.
func lastLines(ctx context.Context, service string, since *timestamppb.Timestamp) (lines []string) {
	client, err := logv1.Dial(logv1.Socket)
	if err != nil {
		return nil
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, statusWait)
	defer cancel()
	request := &logv1.ReadRequest{Tag: service, CapturedOnly: true, Tail: statusLines, Since: since}
	err = readLog(ctx, client, request, func(run *logv1.ReadResponse) error {
		for _, e := range run.GetEntries() {
			_, message := exactText(e)
			lines = append(lines, strings.ReplaceAll(message, "\t", "    "))
		}
		return nil
	})
	if status.Code(err) == codes.DeadlineExceeded {
		return append(lines, "(logd does not answer)")
	}
	return lines
}
