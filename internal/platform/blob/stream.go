package blob

import (
	"context"
	"io"

	"github.com/minio/minio-go/v7"
)

// partSize is the memory that writing an object takes. S3 allows 10,000 parts.
const partSize = 8 << 20

// Write stores what produce writes, however much that is. If produce fails there is no object.
func (s *Store) Write(
	ctx context.Context,
	key, contentType string,
	produce func(io.Writer) error,
) (size int64, err error) {
	reader, writer := io.Pipe()
	stored := make(chan error, 1)
	go func() {
		options := minio.PutObjectOptions{ContentType: contentType, PartSize: partSize}
		// The upload is cancelled through the pipe, not the context, so that its parts are still removed.
		ctx, done := s.guard(context.WithoutCancel(ctx), patiently)
		defer done()
		info, err := s.client.PutObject(ctx, s.bucket, key, reader, -1, options)
		size, err = info.Size, s.failure("put", err)
		reader.CloseWithError(err)
		stored <- err
	}()
	defer context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })()
	defer writer.CloseWithError(io.ErrClosedPipe) // ends the upload if produce panics

	if err := produce(writer); err != nil {
		// Not err itself: the client would take an unexpected EOF for the end of the object.
		_ = writer.CloseWithError(io.ErrClosedPipe)
		<-stored //nolint:errcheck // it only repeats that the pipe was closed
		return 0, err
	}
	_ = writer.Close()
	err = <-stored
	return size, err
}

// Read returns an object to be read piece by piece, and its size.
func (s *Store) Read(ctx context.Context, key string) (io.ReadSeekCloser, int64, error) {
	ctx, done := s.guard(ctx, patiently)
	opening, opened := context.WithCancel(ctx)
	defer opened()
	go s.watch(opening, promptly, done)
	object, err := s.client.GetObject(ctx, s.bucket, key, minio.GetObjectOptions{})
	if err != nil {
		done()
		return nil, 0, s.failure("get", err)
	}
	stream := guardedObject{object, done}
	info, err := object.Stat()
	if err != nil {
		_ = stream.Close()
		return nil, 0, s.failure("get", err)
	}
	return stream, info.Size, nil
}

// IsMissing reports whether reading failed because the object has been removed since Read found it.
func IsMissing(err error) bool { return minio.ToErrorResponse(err).Code == minio.NoSuchKey }

type guardedObject struct {
	io.ReadSeekCloser
	done context.CancelFunc
}

func (o guardedObject) Close() error {
	defer o.done()
	return o.ReadSeekCloser.Close()
}
