package main

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/initkit/initkit/deploy/bench/internal/figure"
	"github.com/initkit/initkit/deploy/internal/daemons"
	batteryv1 "github.com/initkit/initkit/proto/battery/v1"
	lmkv1 "github.com/initkit/initkit/proto/lmk/v1"
	logv1 "github.com/initkit/initkit/proto/log/v1"
	propertyv1 "github.com/initkit/initkit/proto/property/v1"
	supervisorv1 "github.com/initkit/initkit/proto/supervisor/v1"
	ueventv1 "github.com/initkit/initkit/proto/uevent/v1"
	watchdogv1 "github.com/initkit/initkit/proto/watchdog/v1"
)

// methods has the method that is called on each daemon's socket.
var methods = map[string]string{
	propertyv1.Socket:   propertyv1.PropertyService_Set_FullMethodName,
	supervisorv1.Socket: supervisorv1.SupervisorService_ListServices_FullMethodName,
	ueventv1.Socket:     ueventv1.UeventService_GetStatus_FullMethodName,
	watchdogv1.Socket:   watchdogv1.WatchdogService_GetStatus_FullMethodName,
	batteryv1.Socket:    batteryv1.BatteryService_Get_FullMethodName,
	lmkv1.Socket:        lmkv1.LmkService_GetStatus_FullMethodName,
	logv1.Socket:        logv1.LogService_GetStatus_FullMethodName,
}

// settledDevice returns the names of initkit's processes, once they have all started and gone idle.
func settledDevice() ([]string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	names := []string{"init"}
	for _, d := range daemons.All {
		if err := d.Ask(ctx); err != nil {
			return nil, err
		}
		names = append(names, d.Name)
	}
	time.Sleep(settleTime)
	return names, nil
}

// footprint measures the memory of all daemons, before and after calls that are spread evenly over them.
func footprint(j job) (figure.Report, error) {
	names, err := settledDevice()
	if err != nil {
		return nil, err
	}
	fresh, err1 := usageOf(names...)
	failures := make(chan error, len(methods))
	var callers sync.WaitGroup
	for socket, method := range methods {
		callers.Go(func() { failures <- callOften(socket, method, j.size/len(methods)+1) })
	}
	callers.Wait()
	for range methods {
		err = errors.Join(err, <-failures)
	}
	time.Sleep(settleTime)
	used, err2 := usageOf(names...)
	report := figure.Report{
		figure.Memory: fresh.memory, figure.Private: fresh.private, figure.Used: used.memory, figure.UsedPrivate: used.private,
	}
	for _, name := range names {
		own, failure := usageOf(name)
		report[figure.Name(name)], err = own.memory, errors.Join(err, failure)
	}
	return report, errors.Join(err, err1, err2)
}

func callOften(socket, method string, n int) error {
	conn, err := grpc.NewClient("unix:"+socket, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer conn.Close()
	for i := range n {
		var request proto.Message = &emptypb.Empty{}
		if socket == propertyv1.Socket {
			request = &propertyv1.SetRequest{Name: "debug.plain", Value: strconv.Itoa(i)}
		}
		if err := conn.Invoke(context.Background(), method, request, &emptypb.Empty{}); err != nil {
			return err
		}
	}
	return nil
}
