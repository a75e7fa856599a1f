package grpcserve

import (
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// gRPC keeps an answer for as long as the client does not read it, which may be after its
// call has ended. So a large one is encoded here, and counted until gRPC frees the buffer.

// codec sends a buffer as it is.
type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	if encoded, ok := message.(mem.Buffer); ok {
		return mem.BufferSlice{encoded}, nil
	}
	return c.CodecV2.Marshal(message)
}

// largeSize returns the size of a message, or 0 if the cost of its call covers it.
func largeSize(message any) int {
	if m, ok := message.(proto.Message); ok {
		if size := proto.Size(m); size > callCost {
			return size
		}
	}
	return 0
}

// keep counts a message that the daemon holds for the user.
func (m *meter) keep(size int) error {
	if !m.quotas.kept.Add(m.uid, size) {
		return status.Error(codes.ResourceExhausted, m.quotas.kept.Refusal(m.uid, "bytes of unread answers and unfinished work").Error())
	}
	return nil
}

// answer returns what is to be sent for a message.
func (m *meter) answer(message any) (any, error) {
	if largeSize(message) == 0 {
		return message, nil
	}
	data, err := proto.Marshal(message.(proto.Message))
	if err != nil {
		return nil, status.Errorf(codes.Internal, "encode the answer: %v", err)
	}
	if err := m.keep(len(data)); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answers[&data] = len(data)
	m.forgetStrays()
	return mem.NewBuffer(&data, m), nil
}

// Get implements [mem.BufferPool].
func (*meter) Get(length int) *[]byte { return new(make([]byte, length)) }

// Put is told of each answer that has left, or whose call was cancelled.
func (m *meter) Put(data *[]byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.forgetAnswer(data)
}

func (m *meter) forgetAnswer(data *[]byte) {
	m.quotas.kept.Remove(m.uid, m.answers[data])
	delete(m.answers, data)
}

// unary also counts the request, which a handler may hold after its call has been cancelled.
func (m *meter) unary(decode func(any) error, handle func(decode func(any) error) (any, error)) (any, error) {
	kept := 0
	reply, err := handle(func(request any) error {
		err := decode(request)
		if size := largeSize(request); err == nil && size > 0 {
			if err = m.keep(size); err == nil {
				kept = size
			}
		}
		return err
	})
	if m.quotas.kept.Remove(m.uid, kept); err != nil {
		return nil, err
	}
	return m.answer(reply)
}

// meteredStream counts what is sent on it.
type meteredStream struct {
	grpc.ServerStream
	meter *meter
}

func (s meteredStream) SendMsg(message any) error {
	answer, err := s.meter.answer(message)
	if err != nil {
		return err
	}
	return s.ServerStream.SendMsg(answer)
}
