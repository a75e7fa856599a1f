package grpcserve

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/initkit/initkit/internal/gate"
	"github.com/initkit/initkit/internal/ids"
)

// Method is a method's full name, as in the generated _FullMethodName constants.
type Method string

// Rule says who may call a method. The zero value admits nobody.
type Rule struct {
	anyone, heavy bool
	users         []ids.UID
}

// Anyone admits every caller.
func Anyone() Rule { return Rule{anyone: true} }

// Only admits the given users.
func Only(users ...ids.UID) Rule { return Rule{users: users} }

// Heavy counts a method's calls among the watches, of which a user may have fewer.
func (r Rule) Heavy() Rule {
	r.heavy = true
	return r
}

// Access holds a daemon's rules. A method without one cannot be called.
type Access map[Method]Rule

func (r Rule) check(uid ids.UID, method Method) error {
	if r.anyone || slices.Contains(r.users, uid) {
		return nil
	}
	if len(r.users) == 0 {
		return status.Errorf(codes.PermissionDenied, "nobody may call %s", method)
	}
	allowed := make([]string, len(r.users))
	for i, user := range r.users {
		allowed[i] = strconv.FormatUint(uint64(user), 10)
	}
	return status.Errorf(codes.PermissionDenied, "uid %d may not call %s; run as uid %s", uid, method, strings.Join(allowed, " or "))
}

// guard stands before one method. Unlike an interceptor, it acts before the request is read.
type guard struct {
	method Method
	rule   Rule
	// The quota counts what a user has under way, which the refusal calls counted.
	quota   *gate.Quota
	counted string
}

func (g guard) admit(ctx context.Context) (release func(), err error) {
	c := clientOf(ctx)
	if c.refusal != nil {
		return nil, status.Error(codes.ResourceExhausted, c.refusal.Error())
	}
	if err := g.rule.check(c.UID, g.method); err != nil {
		return nil, err
	}
	release, ok := g.quota.Take(c.UID)
	if !ok {
		return nil, status.Error(codes.ResourceExhausted, g.quota.Refusal(c.UID, g.counted).Error())
	}
	return release, nil
}

func (g guard) unary(next grpc.MethodHandler) grpc.MethodHandler {
	return func(service any, ctx context.Context, decode func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
		release, err := g.admit(ctx)
		if err != nil {
			return nil, err
		}
		defer release()
		if m := clientOf(ctx).meter; m != nil {
			return m.unary(decode, func(decode func(any) error) (any, error) { return next(service, ctx, decode, interceptor) })
		}
		return next(service, ctx, decode, interceptor)
	}
}

func (g guard) stream(next grpc.StreamHandler) grpc.StreamHandler {
	return func(service any, stream grpc.ServerStream) error {
		release, err := g.admit(stream.Context())
		if err != nil {
			return err
		}
		defer release()
		if m := clientOf(stream.Context()).meter; m != nil {
			stream = meteredStream{stream, m}
		}
		return next(service, stream)
	}
}
