package sysprop_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/initkit/initkit/proto/sysprop"
)

// open returns a small area that propd wrote, with ro.hardware, ro.boot.hardware,
// debug.level and sys.boot_completed. On a device, open sysprop.Dir.
func open() *sysprop.Reader {
	props, err := sysprop.Open("testdata/area")
	if err != nil {
		log.Fatal(err)
	}
	return props
}

func Example() {
	props, err := sysprop.Open("testdata/area") // On a device: sysprop.Dir.
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(props.Get("ro.hardware"))
	fmt.Println(props.Int("debug.level", 0), props.Bool("debug.trace", false))
	// Output:
	// demo
	// 3 false
}

func ExampleReader_List() {
	list, err := open().List("ro.boot.")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(list)
	// Output: [{ro.boot.hardware demo}]
}

func ExampleReader_Handle() {
	level := open().Handle("debug.level")
	for range 2 {
		fmt.Println(level.Get()) // Always the latest value, without a search.
	}
	// Output:
	// 3
	// 3
}

func ExampleReader_Wait() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	fmt.Println(open().Wait(ctx, "sys.boot_completed", func(value string) bool { return value == "1" }))
	// Output: 1 <nil>
}

func ExampleSet() {
	err := sysprop.Set(context.Background(), "debug..level", "4")
	if refusal, ok := errors.AsType[*sysprop.Error](err); ok && refusal.Code == sysprop.CodeInvalidName {
		fmt.Println(refusal)
	}
	// Output: the name "debug..level" has a leading, trailing or doubled dot
}
