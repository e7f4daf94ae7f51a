// Package y4m reads and writes YUV4MPEG2, the plain container of raw video
// that ffmpeg writes with `-f yuv4mpegpipe`.
package y4m

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"deercamd/frame"
)

const (
	signature   = "YUV4MPEG2 "
	frameMarker = "FRAME\n"
	fullRange   = "XCOLORRANGE=FULL"
	// maxLine bounds the stream's header and each frame's.
	maxLine = 1024

	convertHint = "convert it with: ffmpeg -i IN -pix_fmt yuv420p OUT.y4m"
)

// parseHeader reads the tags that follow the signature. Those that do not
// change how samples are laid out or timed are ignored.
func parseHeader(tags string) (frame.Format, error) {
	var f frame.Format
	var hasWidth, hasHeight, hasRate bool
	for tag := range strings.FieldsSeq(tags) {
		var err error
		switch value := tag[1:]; tag[0] {
		case 'W':
			f.Width, err = strconv.Atoi(value)
			hasWidth = true
		case 'H':
			f.Height, err = strconv.Atoi(value)
			hasHeight = true
		case 'F':
			f.Rate, err = parseRate(value)
			hasRate = true
		case 'C':
			if !is420(value) {
				return f, fmt.Errorf("pixel format %.20q is not supported, only 8-bit 4:2:0; %s", value, convertHint)
			}
		case 'X':
			f.FullRange = f.FullRange || tag == fullRange
		}
		if err != nil {
			return f, fmt.Errorf("the Y4M header has a malformed tag %.40q", tag)
		}
	}
	switch {
	case !hasWidth || !hasHeight:
		return f, errors.New("the Y4M header gives no picture size (tags W and H)")
	case !hasRate:
		return f, errors.New("the Y4M header gives no frame rate (tag F)")
	}
	return f, f.Check()
}

func parseRate(value string) (frame.Rate, error) {
	numText, denText, _ := strings.Cut(value, ":")
	num, numErr := strconv.Atoi(numText)
	den, denErr := strconv.Atoi(denText)
	return frame.Rate{Num: num, Den: den}, errors.Join(numErr, denErr)
}

// is420 accepts every siting of chroma, since the layout is the same.
func is420(chroma string) bool {
	return chroma == "420" || chroma == "420jpeg" || chroma == "420mpeg2" || chroma == "420paldv"
}

func formatHeader(f frame.Format) string {
	colorRange := "XCOLORRANGE=LIMITED"
	if f.FullRange {
		colorRange = fullRange
	}
	return fmt.Sprintf("%sW%d H%d F%d:%d Ip A1:1 C420mpeg2 %s\n", signature, f.Width, f.Height, f.Rate.Num, f.Rate.Den, colorRange)
}
