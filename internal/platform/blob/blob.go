// Package blob stores objects in one S3 bucket, with plain S3 calls only. Keys hold IDs, never names.
package blob

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/base/fault"
)

// Config says where the bucket is.
type Config struct {
	Endpoint  string `env:"ENDPOINT,notEmpty"`
	AccessKey string `env:"ACCESS_KEY,notEmpty"`
	SecretKey string `env:"SECRET_KEY,notEmpty"`
	Bucket    string `env:"BUCKET" envDefault:"kith"`
	Region    string `env:"REGION" envDefault:"us-east-1"`
}

// ErrMissing means that there is no object with that key.
var ErrMissing = fault.New(fault.NotFound, "File not found")

var errUnavailable = &fault.Error{
	Kind:       fault.Unavailable,
	Message:    "File storage is not available; try again shortly",
	RetryAfter: 5 * time.Second,
}

// Store is the bucket.
type Store struct {
	client *minio.Client
	bucket string

	frozen, diskFull clock.Latch
}

// Open returns the store without contacting it.
func Open(config Config) (*Store, error) {
	endpoint, err := url.Parse(config.Endpoint)
	if err != nil || endpoint.Host == "" || endpoint.Scheme != "http" && endpoint.Scheme != "https" {
		return nil, errors.New("KITH_S3_ENDPOINT must be a URL such as https://s3.example.com")
	}
	client, err := minio.New(endpoint.Host, &minio.Options{
		Creds:  credentials.NewStaticV4(config.AccessKey, config.SecretKey, ""),
		Secure: endpoint.Scheme == "https", Region: config.Region, MaxRetries: 3,
	})
	if err != nil {
		return nil, fmt.Errorf("KITH_S3_ENDPOINT: %w", err)
	}
	return &Store{client: client, bucket: config.Bucket}, nil
}

// Prepare creates the bucket unless it exists.
func (s *Store) Prepare(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err != nil {
		return s.failure("prepare the bucket", err)
	}
	if exists {
		return nil
	}
	err = s.client.MakeBucket(ctx, s.bucket, minio.MakeBucketOptions{})
	if minio.ToErrorResponse(err).Code == minio.BucketAlreadyOwnedByYou {
		return nil
	}
	return s.failure("prepare the bucket", err)
}

// Ping reports whether the bucket can be reached.
func (s *Store) Ping(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err != nil {
		return s.failure("find the bucket", err)
	}
	if !exists {
		return errors.New("s3: the bucket does not exist")
	}
	return nil
}

// Put stores an object.
func (s *Store) Put(ctx context.Context, key, contentType string, content []byte) error {
	ctx, done := s.guard(ctx, promptly)
	defer done()
	options := minio.PutObjectOptions{ContentType: contentType}
	_, err := s.client.PutObject(ctx, s.bucket, key, bytes.NewReader(content), int64(len(content)), options)
	return s.failure("put", err)
}

// Get returns an object.
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	ctx, done := s.guard(ctx, promptly)
	defer done()
	object, err := s.client.GetObject(ctx, s.bucket, key, minio.GetObjectOptions{})
	if err != nil {
		return nil, s.failure("get", err)
	}
	defer object.Close()
	content, err := io.ReadAll(object)
	return content, s.failure("get", err)
}

// Remove deletes an object, if it exists.
func (s *Store) Remove(ctx context.Context, key string) error {
	ctx, done := s.guard(ctx, promptly)
	defer done()
	return s.failure("remove", s.client.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{}))
}

// List returns the keys under a prefix.
func (s *Store) List(ctx context.Context, prefix string) ([]string, error) {
	ctx, done := s.guard(ctx, promptly)
	defer done()
	var keys []string
	options := minio.ListObjectsOptions{Prefix: prefix, Recursive: true}
	for object := range s.client.ListObjectsIter(ctx, s.bucket, options) {
		if object.Err != nil {
			return nil, s.failure("list", object.Err)
		}
		keys = append(keys, object.Key)
	}
	return keys, s.failure("list", ctx.Err())
}

// Walk visits every key of the bucket. Unlike List it holds one page of them at a time, and may take long.
func (s *Store) Walk(ctx context.Context, visit func(key string) error) error {
	ctx, done := s.guard(ctx, patiently)
	defer done()
	for object := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Recursive: true}) {
		if object.Err != nil {
			return s.failure("list", object.Err)
		}
		if err := visit(object.Key); err != nil {
			return err
		}
	}
	return s.failure("list", ctx.Err())
}

// RemoveAll deletes the objects under a prefix and returns how many there were.
func (s *Store) RemoveAll(ctx context.Context, prefix string) (int64, error) {
	keys, err := s.List(ctx, prefix)
	if err != nil {
		return 0, err
	}
	for _, key := range keys {
		if err := s.Remove(ctx, key); err != nil {
			return 0, err
		}
	}
	return int64(len(keys)), nil
}

// DiskFull reports whether the server has refused an object for lack of space within the last minute.
func (s *Store) DiskFull() bool { return s.diskFull.On() }

func (s *Store) failure(action string, err error) error {
	if minio.ToErrorResponse(err).StatusCode == http.StatusInsufficientStorage {
		s.diskFull.Set(time.Minute)
	}
	switch {
	case err == nil:
		return nil
	case minio.ToErrorResponse(err).Code == minio.NoSuchKey:
		return ErrMissing
	default:
		return fmt.Errorf("s3: %s: %w (%w)", action, err, errUnavailable)
	}
}
